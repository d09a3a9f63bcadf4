"""In: blocks, the nodes' temperatures and SCADA rows. Out: each block's conditions, as regression terms."""
