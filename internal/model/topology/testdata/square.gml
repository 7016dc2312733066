Creator "nobody [in particular]"
graph [
  node [ id 0 label "Bern" graphics [ id 9 label "other" ] ]
  node [ id 1 label "Paris" ]
  node [ id 2 label "R&#111;me" ]
  edge [ source 0 target 1 delay 1.5 ]
  edge [ source 1 target 2 delay "2ms" id "e1" ]
  edge [ source 2 target 3 delay 2 ]
  edge [ source 3 target 0 delay 2 ]
  node [ id 3 label "Wien" ]
]
