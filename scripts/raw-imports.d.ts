/** `import sql from './001-readings.sql?raw'` gives the file's text, in the build and in vitest. */
declare module '*?raw' {
  const text: string;
  export default text;
}
