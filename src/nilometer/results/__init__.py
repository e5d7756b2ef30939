"""What models return. Results are immutable, and labelled as the data were."""
