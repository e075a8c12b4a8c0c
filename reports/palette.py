"""The colours of pages and plots. The series are Okabe and Ito's, safe for colour blindness."""

INK = "#1c2430"
MUTED = "#5b6675"
RULE = "#d5dae1"
STRIPE = "#f5f7f9"
HEADING = "#17456e"
CALL_OUT = "#eef3f8"
NOTICE = "#7a4a00"

BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#8a94a0"
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, GREY, INK)
