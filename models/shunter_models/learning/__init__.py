"""From reported facts to samples, from samples to chances, and from those to each train's outlook."""
