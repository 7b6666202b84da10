description: The paper's table of hyperspectral inpainting, and its figure of a recovered band

parameters:
  data: { required: true, help: A complete cube }
  variable:
    help: The array to read from a file that holds several
  resize:
    help: The size to resample each band to; the paper uses 306,402
  rank: 30,30,6
  max-iter: 300
  max-seconds:
    help: A time limit for each solve; the paper has none
  tune:
    help: Whether each method's weight is chosen on validation entries, or left at its default
    default: true
  alpha:
  features: []

sweep:
  oversampling: [3, 5, 7, 9]
  method:
    cgsi: { solver: cgsi, features: [fibers] }
    ftc: { solver: ftc }
    geomcg: { solver: geomcg }
    altmin: { solver: altmin }
    ghoi: { solver: ghoi }
    halrtc: { solver: halrtc }
    rubik: { solver: rubik, features: [fibers] }
    tfai: { solver: tfai, features: [fibers] }

stages:
  data:
    command: ingest cube
    options:
      path: ${data}
      variable: ${variable}
      resize: ${resize}
      oversampling: ${oversampling}
      rank: ${rank}
  # As in the paper, these come from the complete cube. The fibers that they read are not scored.
  fibers:
    command: features fibers
    reads: [data]
    options:
      mode: row
      rank: ${rank}
      from: ${data}
      variable: ${variable}
      resize: ${resize}
  model:
    command: solve
    reads: [data, "${features}"]
    options:
      plain: true
      tune: ${tune}
      method: ${solver}
      rank: ${rank}
      alpha: ${alpha}
      train-nrmse: 0.003
      max-iter: ${max-iter}
      max-seconds: ${max-seconds}
  eval: { command: eval, reads: [data, model] }
