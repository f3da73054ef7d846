"""The three papers, reproduced with the shipped configs. Their own figures stand here, for comparison."""
