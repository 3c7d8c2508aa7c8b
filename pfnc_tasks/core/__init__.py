"""The vocabulary that every other package shares: arrays, days, kinds of measure, reasons and wording."""
