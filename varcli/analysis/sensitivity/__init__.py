"""The first and second derivatives of VaR, after Gouriéroux, Laurent and Scaillet (2000)."""
