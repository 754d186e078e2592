graph [
  directed 0
  multigraph 1
  node [
    id 0
    label "Zo&#235;"
    longitude 8.55
    latitude -47.1
  ]
  node [
    id 1
    label "=1+1"
    x 0.30000000000000004
    y -2.0
  ]
  node [
    id 2
    label "a, &quot;b&quot;&#10;c"
  ]
  node [
    id 3
    label ""
    label_json "&quot;&quot;"
  ]
  node [
    id 4
    label "007"
  ]
  node [
    id 5
    label "&#1;"
  ]
  node [
    id 6
    label "alone"
    country "CH"
  ]
  edge [
    source 1
    target 0
    lambda_1 0.5
    lambda_2 0.3
    lambda_3 0.2
    length_km 12.5
  ]
  edge [
    source 0
    target 1
    lambda_1 0.3333333333333333
    lambda_2 0.3333333333333333
    lambda_3 0.3333333333333333
    fibres 2
    code "12"
  ]
  edge [
    source 2
    target 2
    lambda_1 1.0
    lambda_2 1.0e-20
    lambda_3 1.0e-300
  ]
  edge [
    source 3
    target 4
    lambda_1 1.0
    lambda_2 0.0
    lambda_3 0.0
    note "=x"
  ]
  edge [
    source 5
    target 0
    lambda_1 0.5
    lambda_2 0.25
    lambda_3 0.25
  ]
]
