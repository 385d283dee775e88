"""Coal flow estimation after Magni, Paderno and Pretolani, on a simulated plant."""
