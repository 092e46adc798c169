export function printAddress(url: string): void {
  console.log(`\nThe console is at ${url}, and the API is described at ${url}/docs.`);
}
