"""What `modal` and `locate` both stand on: modes, sensors' places, the blade, its beam model and damage."""
