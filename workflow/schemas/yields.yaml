type: object
properties:
  file: {$ref: "#/$defs/path"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  maturities: {type: array, items: {$ref: "#/$defs/count"}, minItems: 4, uniqueItems: true}
