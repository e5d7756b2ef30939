type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  kind: {enum: [prices, returns]}
  demean: {type: boolean}
  most_regimes: {type: integer, minimum: 2, maximum: 7}
  shown_regimes: {type: integer, minimum: 2, maximum: 7}
  tries: {$ref: "#/$defs/count"}
  tolerance: {$ref: "#/$defs/positive"}
