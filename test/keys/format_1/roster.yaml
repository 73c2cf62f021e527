# The robots whose votes count, with their public keys. Delete a line to shut one out.
fleet/tb1: ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAEEdqHfpGllkYlRGFePHIX5ZVyF4IP9MtFWisl5Z1qv
fleet/tb2: ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIA9TOzX4bSJUdNx/wScdiMF0ymC/cs1B3I5IHTTPI8Gx
"on": ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIJDK0R3y3+7mFFHGx7CubslhNraCcCQclc/L7tMf2BM1
