description: The paper's figure of ratings, with 10% to 70% of them for training

parameters:
  data: { required: true, help: A MovieLens folder or zip }
  max-iter: 300
  max-seconds:
    help: A time limit for each solve; the paper has none
  tune:
    help: Whether each method's weight is chosen on validation entries, or left at its default
    default: true
  rank: 10
  alpha:
  features: []

sweep:
  held-out: [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3]
  method:
    cgsi: { solver: cgsi, features: [text] }
    ftc: { solver: ftc }
    geomcg: { solver: geomcg }
    altmin: { solver: altmin }
    ghoi: { solver: ghoi }
    tfai: { solver: tfai, features: [text] }

stages:
  data:
    command: ingest movielens
    options:
      path: ${data}
      slices: 731
      test-fraction: ${held-out}
  text: { command: features text, reads: [data], options: { mode: movie } }
  model:
    command: solve
    reads: [data, "${features}"]
    options:
      plain: true
      tune: ${tune}
      method: ${solver}
      rank: ${rank}
      alpha: ${alpha}
      max-iter: ${max-iter}
      max-seconds: ${max-seconds}
      monitor: true
  eval: { command: eval, reads: [data, model], options: { ranking-users: 0 } }
