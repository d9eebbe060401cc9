"""The drifting regression of Cesa-Bianchi, Imbs and Saleheen (2018, online appendix)."""
