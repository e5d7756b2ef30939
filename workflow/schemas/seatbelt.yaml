type: object
properties:
  file: {$ref: "#/$defs/path"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  law: {type: string, pattern: '^\d{4}-\d{2}$'}
  interval: {$ref: "#/$defs/fraction"}
  forecast_steps: {$ref: "#/$defs/count"}
  draws: {$ref: "#/$defs/draws"}
