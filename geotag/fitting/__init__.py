"""Control-point models, their inverse, and resampling through them."""
