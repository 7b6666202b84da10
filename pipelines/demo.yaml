description: The whole job on synthetic ratings, from files in the MovieLens format to held-out scores

stages:
  source:
    command: synth movielens
  data:
    command: ingest movielens
    options:
      path: ${stages.source}
  text:
    command: features text
    reads: [data]
    options: { mode: movie }
  movie-pattern:
    command: features pattern
    reads: [data]
    options: { mode: movie }
  user-pattern:
    command: features pattern
    reads: [data]
    options: { mode: user }
  time-smooth:
    command: features smooth
    reads: [data]
    options: { mode: time }
  model:
    command: solve
    reads: [data, text, movie-pattern, user-pattern, time-smooth]
  eval:
    command: eval
    reads: [data, model]
  ranking:
    command: solve
    reads: [data, text]
    options: { method: ranking }
  ranking-eval:
    command: eval
    reads: [data, ranking]
