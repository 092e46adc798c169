export const DEFAULT_PORT = 7400;
export const DEFAULT_DATA_DIR = './.portent';
