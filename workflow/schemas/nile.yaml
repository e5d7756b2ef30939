type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  noise_variance: {type: [number, "null"], exclusiveMinimum: 0}
  level_variance: {type: [number, "null"], exclusiveMinimum: 0}
  interval: {$ref: "#/$defs/fraction"}
  gaps:
    type: array
    items: {type: array, items: {$ref: "#/$defs/count"}, minItems: 2, maxItems: 2}
  forecast:
    type: object
    properties:
      steps: {$ref: "#/$defs/count"}
      interval: {$ref: "#/$defs/fraction"}
  particles: {$ref: "#/$defs/draws"}
  paths:
    type: object
    properties:
      particles: {$ref: "#/$defs/draws"}
      times:
        type: array
        items: {type: integer, minimum: 3}
        minItems: 4
        maxItems: 4
        uniqueItems: true
