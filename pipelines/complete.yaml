description: Models an array or a table with gaps, by the method that suits it; `tcsi fill` then writes it whole

parameters:
  data:
    help: An array, or a table that is plainly wide or long; for another, set data.mode, data.time and data.value
    required: true
  method:
    help: A method of `solve`
    default: auto

stages:
  data:
    command: ingest auto
    options:
      path: ${data}
  model:
    command: solve
    reads: [data]
    options:
      method: ${method}
  eval:
    command: eval
    reads: [data, model]
