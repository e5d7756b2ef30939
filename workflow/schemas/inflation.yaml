type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  periods: {$ref: "#/$defs/count"}
  model:
    type: object
    properties:
      noise_omega: {$ref: "#/$defs/positive"}
      trend_omega: {$ref: "#/$defs/positive"}
      noise_start: {type: number}
      trend_start: {type: number}
      start_sd: {$ref: "#/$defs/positive"}
  particles: {$ref: "#/$defs/draws"}
  draws: {$ref: "#/$defs/draws"}
  runs: {type: integer, minimum: 2}
