packages:
  - contracts
  - packages/*
  - services/*
  - test
  - bench

# No dependency needs its install script, and onnxruntime-node's would download CUDA files.
ignoreScripts: true
