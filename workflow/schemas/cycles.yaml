type: object
properties:
  length: {type: integer, minimum: 2}
  amplitude: {$ref: "#/$defs/positive"}
  phase: {type: number}
  period: {type: number, exclusiveMinimum: 2}
  damping: {$ref: "#/$defs/fraction"}
  shapes:
    type: object
    properties:
      length: {type: integer, minimum: 2}
      descending_period: {type: number, not: {const: 0}}
      steepness: {type: number}
      variance: {$ref: "#/$defs/variance"}
  variances:
    type: array
    minItems: 1
    maxItems: 6
    items:
      type: object
      properties:
        cycle: {$ref: "#/$defs/variance"}
        noise: {$ref: "#/$defs/variance"}
        trend: {$ref: "#/$defs/variance"}
