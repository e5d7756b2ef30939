type: object
properties:
  macro_file: {$ref: "#/$defs/path"}
  production_file: {$ref: "#/$defs/path"}
  smoothing: {$ref: "#/$defs/positive"}
  interval: {$ref: "#/$defs/fraction"}
  long_memory:
    type: object
    properties:
      decay: {$ref: "#/$defs/positive"}
      scale: {$ref: "#/$defs/positive"}
      terms:
        type: array
        items: {type: integer, minimum: 2, maximum: 2000}
        minItems: 1
        maxItems: 6
        uniqueItems: true
      lags: {type: integer, minimum: 10}
