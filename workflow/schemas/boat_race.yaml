type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  sample_end: {type: integer}
  forecast_start: {type: integer}
  random_walk:
    type: object
    properties:
      variance: {$ref: "#/$defs/positive"}
  ar:
    type: object
    properties:
      mean: {type: number}
      phi: {$ref: "#/$defs/correlation"}
      variance: {$ref: "#/$defs/positive"}
  mode_draws: {$ref: "#/$defs/draws"}
  draws: {$ref: "#/$defs/draws"}
