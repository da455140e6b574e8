"""How an epidemic begins: reproduction numbers, and the thresholds that follow from them."""
