seatbelt:
  draws: 200
