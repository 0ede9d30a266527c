name: napari-photometric-stereo
display_name: Photometric Stereo
icon: napari_photometric_stereo:icon.svg
categories: [Acquisition, Annotation, Image Processing, IO, Measurement, Visualization]
contributions:
  commands:
    - id: napari-photometric-stereo.read
      title: Open a capture, a result or a relightable image
      python_name: napari_photometric_stereo.plugin.contributions.reader:get_reader
    - id: napari-photometric-stereo.write_surface
      title: Save a surface as a mesh
      python_name: napari_photometric_stereo.plugin.contributions.writers:write_surface
    - id: napari-photometric-stereo.carving
      title: Rock carving
      python_name: napari_photometric_stereo.plugin.contributions.samples:carving
    - id: napari-photometric-stereo.paper
      title: The paper's experiment
      python_name: napari_photometric_stereo.plugin.contributions.samples:paper
    - id: napari-photometric-stereo.wall
      title: Rock wall in four captures
      python_name: napari_photometric_stereo.plugin.contributions.samples:wall
    - id: napari-photometric-stereo.dock
      title: Photometric stereo
      python_name: napari_photometric_stereo.plugin.widgets.dock:Dock
    - id: napari-photometric-stereo.mosaic
      title: Join captures into a wall
      python_name: napari_photometric_stereo.plugin.widgets.mosaic:MosaicWidget
    - id: napari-photometric-stereo.unideal_photos
      title: Find unideal photos
      python_name: napari_photometric_stereo.plugin.contributions.array_widgets:unideal_photos
    - id: napari-photometric-stereo.normals_to_surface
      title: Normals to surface
      python_name: napari_photometric_stereo.plugin.contributions.array_widgets:normals_to_surface
  readers:
    - command: napari-photometric-stereo.read
      filename_patterns: ["*.lp", "*.relight", "*.ptm", "*.rti"]
      accepts_directories: true
  writers:
    - command: napari-photometric-stereo.write_surface
      display_name: Mesh
      layer_types: [surface]
      filename_extensions: [.ply, .obj, .glb, .stl]
  sample_data:
    - {key: carving, display_name: Rock carving, command: napari-photometric-stereo.carving}
    - {key: paper, display_name: The paper's experiment, command: napari-photometric-stereo.paper}
    - {key: wall, display_name: Rock wall in four captures, command: napari-photometric-stereo.wall}
  widgets:
    - command: napari-photometric-stereo.dock
      display_name: Photometric stereo
    - command: napari-photometric-stereo.mosaic
      display_name: Join captures into a wall
    - command: napari-photometric-stereo.unideal_photos
      display_name: Find unideal photos (Algorithms 1 and 2)
    - command: napari-photometric-stereo.normals_to_surface
      display_name: Normals to surface
  menus:
    napari/file/acquire:
      - command: napari-photometric-stereo.dock
    napari/layers/measure:
      - command: napari-photometric-stereo.dock
      - command: napari-photometric-stereo.unideal_photos
    napari/layers/register:
      - command: napari-photometric-stereo.mosaic
    napari/layers/layer_type:
      - command: napari-photometric-stereo.normals_to_surface
