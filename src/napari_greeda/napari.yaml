name: napari-greeda
display_name: GREEDA
categories: [Registration, Annotation, Measurement]
contributions:
  commands:
    - id: napari-greeda.match_worms
      title: Match worms
      python_name: napari_greeda.ui.widget:MatchWidget
    - id: napari-greeda.open_result
      title: Open a saved GREEDA result
      python_name: napari_greeda.ui.reader:get_reader
    - id: napari-greeda.simulated_worms
      title: Open the simulated L1 worms
      python_name: napari_greeda.samples.simulated:layers
    - id: napari-greeda.two_groups
      title: Open the simulated controls and mutants
      python_name: napari_greeda.samples.simulated:two_group_layers
    - id: napari-greeda.difficult_worms
      title: Open the simulated folded worm and field with two
      python_name: napari_greeda.samples.simulated:difficult_layers
    - id: napari-greeda.real_worms
      title: Download and open real L1 worms
      python_name: napari_greeda.samples.real:layers
  widgets:
    - command: napari-greeda.match_worms
      display_name: Match worms
  readers:
    - command: napari-greeda.open_result
      filename_patterns: ["*.greeda"]
  sample_data:
    - key: simulated
      display_name: Simulated L1 worms
      command: napari-greeda.simulated_worms
    - key: two_groups
      display_name: Simulated controls and mutants
      command: napari-greeda.two_groups
    - key: difficult
      display_name: Simulated folded worm, and two in one field
      command: napari-greeda.difficult_worms
    - key: real
      display_name: Real L1 worms (download)
      command: napari-greeda.real_worms
  menus:
    napari/layers/register:
      - command: napari-greeda.match_worms
