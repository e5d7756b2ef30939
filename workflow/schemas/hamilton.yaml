type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  order: {type: integer, minimum: 0, maximum: 11}
  tries: {$ref: "#/$defs/count"}
  recessions:
    type: array
    items: {type: array, items: {$ref: "#/$defs/time"}, minItems: 2, maxItems: 2}
