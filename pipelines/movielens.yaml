description: Fits and scores a rating model and a ranking model of any MovieLens release, with settings chosen on validation ratings

parameters:
  data:
    help: A MovieLens folder, its zip, or the zip's URL
    required: true
  ratings:
    help: A file of ratings to use in place of the folder's own
  test:
    help: A file of held-out ratings, in place of a random split
  lists:
    help: Whether to fit and score a ranking model too, which is the one to recommend from
    default: true

stages:
  data:
    command: ingest movielens
    options:
      path: ${data}
      ratings: ${ratings}
      test: ${test}
  text:
    command: features text
    reads: [data]
    options: { mode: movie, optional: true }
  movie-attributes:
    command: features table
    reads: [data]
    options: { mode: movie, optional: true }
  user-attributes:
    command: features table
    reads: [data]
    options: { mode: user, optional: true }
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
    options: { mode: time, optional: true }
  model:
    command: solve
    reads: [data, text, movie-attributes, user-attributes, movie-pattern, user-pattern, time-smooth]
  eval:
    command: eval
    reads: [data, model]
  ranking:
    command: solve
    reads: [data, text, movie-attributes, user-attributes]
    options: { method: ranking }
    if: ${lists}
  ranking-eval:
    command: eval
    reads: [data, ranking]
    if: ${lists}
