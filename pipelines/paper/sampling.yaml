description: The paper's simulation 1, on how few entries suffice

parameters:
  shape: 5000,5000,5000
  rank: 10,10,10
  max-iter: 300
  max-seconds:
    help: A time limit for each solve; the paper has none
  tune:
    help: Whether each method's weight is chosen on validation entries, or left at its default
    default: true

sweep:
  oversampling: [0.1, 1, 5]
  method: [cgsi, ftcsi, ftc, geomcg, altmin, tfai, ghoi, rubik]

stages:
  data:
    command: synth tucker
    options:
      shape: ${shape}
      rank: ${rank}
      oversampling: ${oversampling}
  features1: { command: features table, reads: [data], options: { mode: mode1 } }
  features2: { command: features table, reads: [data], options: { mode: mode2 } }
  features3: { command: features table, reads: [data], options: { mode: mode3 } }
  # A method that has no use for features ignores them, in its start too.
  model:
    command: solve
    reads: [data, features1, features2, features3]
    options:
      plain: true
      tune: ${tune}
      method: ${method}
      rank: ${rank}
      max-iter: ${max-iter}
      max-seconds: ${max-seconds}
      tolerance: 1e-7
      monitor: true
  eval: { command: eval, reads: [data, model] }
