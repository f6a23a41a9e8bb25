"""The methods and bounds of Matakos and Gionis (ICDM 2018). Their exact method is the engine's."""
