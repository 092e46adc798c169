/** The platforms for which ONNX Runtime's makers publish Node binaries. */
const PLATFORMS = ['linux x64', 'linux arm64', 'darwin arm64', 'win32 x64', 'win32 arm64'];

/** Returns undefined on a platform where ONNX models can run. */
export function whyNoOnnxRuntime({
  platform,
  arch,
}: Pick<NodeJS.Process, 'platform' | 'arch'> = process): string | undefined {
  if (PLATFORMS.includes(`${platform} ${arch}`)) return undefined;
  const machines = platform === 'darwin' ? 'Intel Macs' : `${platform} on ${arch}`;
  const fix =
    platform === 'darwin'
      ? 'Run Portent in its Linux image, or on Apple silicon with an arm64 Node'
      : 'Run Portent on x64 or arm64 Linux';
  return `ONNX Runtime has no binary for ${machines}, so ONNX models cannot run here. Rules, features and baseline models work. ${fix}.`;
}
