description: Fits and scores a ranking model of a table of clicks, plays or purchases, to recommend from

parameters:
  data:
    help: A table with a row for each event
    required: true
  user:
    help: Its column of users, by name or by number
    default: 1
  item:
    help: Its column of items
    default: 2
  value:
    help: A column of amounts or ratings. Without one, each row counts once
  time:
    help: A column of times
  split:
    help: "How test entries are chosen: random, time, user-last, new-ids or none"
  new-mode:
    help: With the split new-ids, the column whose ids are held out
  test:
    help: A table of held-out events, in place of a split
  items:
    help: A table of the items' attributes, by id. With it, give `item` by name
  users:
    help: The same for the users, and `user`

stages:
  data:
    command: ingest table
    options:
      path: ${data}
      mode: ["${user}", "${item}"]
      value: ${value}
      time: ${time}
      split: ${split}
      new-mode: ${new-mode}
      test: ${test}
  item-attributes:
    command: features table
    reads: [data]
    options: { mode: "${item}", from: "${items}" }
    if: ${items}
  user-attributes:
    command: features table
    reads: [data]
    options: { mode: "${user}", from: "${users}" }
    if: ${users}
  ranking:
    command: solve
    reads: [data, item-attributes, user-attributes]
    options: { method: ranking }
  eval:
    command: eval
    reads: [data, ranking]
