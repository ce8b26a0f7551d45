"""The relaxations, and the lower bounds that they prove. None knows of the tree."""
