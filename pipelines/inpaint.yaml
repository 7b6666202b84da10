description: Completes a cube from its own observed entries, with smooth features on every mode

parameters:
  data:
    help: A cube in any format that `ingest cube` reads
    required: true
  oversampling:
    help: Keep this many entries for each free parameter, and score on the rest; unset, all entries are kept
  rank:
    help: The rank of the model, and the one that oversampling counts with; unset, the model's is chosen

stages:
  data:
    command: ingest cube
    options:
      path: ${data}
      oversampling: ${oversampling}
      rank: ${rank}
  row-smooth:
    command: features smooth
    reads: [data]
    options: { mode: mode1, optional: true }
  column-smooth:
    command: features smooth
    reads: [data]
    options: { mode: mode2, optional: true }
  band-smooth:
    command: features smooth
    reads: [data]
    options: { mode: mode3, optional: true }
  mode4-smooth:
    command: features smooth
    reads: [data]
    options: { mode: mode4, optional: true }
  mode5-smooth:
    command: features smooth
    reads: [data]
    options: { mode: mode5, optional: true }
  mode6-smooth:
    command: features smooth
    reads: [data]
    options: { mode: mode6, optional: true }
  model:
    command: solve
    reads: [data, row-smooth, column-smooth, band-smooth, mode4-smooth, mode5-smooth, mode6-smooth]
    options:
      rank: ${rank}
  eval:
    command: eval
    reads: [data, model]
