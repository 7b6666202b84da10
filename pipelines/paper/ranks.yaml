description: The paper's table of ratings, at four ranks

parameters:
  data: { required: true, help: A MovieLens folder or zip }
  max-iter: 300
  max-seconds:
    help: A time limit for each solve; the paper has none
  tune:
    help: Whether each method's weight is chosen on validation entries, or left at its default
    default: true
  alpha:
  features: []

sweep:
  rank: [4, 6, 8, 10]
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
