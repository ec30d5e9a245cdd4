"""Commands that compare mssc with other libraries and with the paper. asv does not run them."""
