export { type CampusOptions, type CampusRow, simulateCampus } from './campus/campus.ts';
export { CAMPUS_COLUMNS, type CampusFile } from './campus/rows.ts';
export { type ExtrusionStep, type LabResult, type LineReading, simulateExtrusion } from './extrusion.ts';
export { FAULTS, type Fault, type FaultKind } from './faults.ts';
export { Fleet } from './fleet.ts';
export { Random } from './random.ts';
export { GAUGES, type Gauge, SENSORS, type Telemetry } from './telemetry.ts';
export { simulateTrips, type Trip } from './trips.ts';
