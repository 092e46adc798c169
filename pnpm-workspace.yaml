packages:
  - contracts
  - packages/*
  - packages/base/*
  - packages/engine/*
  - packages/platform/*
  - services/*
  - test
  - bench

# No dependency needs its install script, and onnxruntime-node's would download CUDA files.
ignoreScripts: true
patchedDependencies:
  kafkajs@2.2.4: patches/kafkajs@2.2.4.patch
