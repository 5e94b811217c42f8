# This library holds all the code that does not depend on GNU Radio.
add_library(ris-core OBJECT
    channel/between.cc
    channel/channel_filter.cc
    channel/codebook.cc
    channel/coverage.cc
    channel/delay_profiles.cc
    channel/element_response.cc
    channel/fading.cc
    channel/fading_channel.cc
    channel/geometric_channel.cc
    channel/geometry.cc
    channel/grouping.cc
    channel/hop.cc
    channel/imperfect_csi.cc
    channel/imperfect_feedback.cc
    channel/mirror_channel.cc
    channel/multipath.cc
    channel/nakagami.cc
    channel/network.cc
    channel/polarization_rotator.cc
    channel/polarized_channel.cc
    channel/propagation.cc
    channel/pulse.cc
    channel/ray_set.cc
    channel/response.cc
    channel/scene.cc
    channel/scene_channel.cc
    channel/spatial_correlation.cc
    channel/state.cc
    channel/surface.cc
    optimizer/ascent.cc
    optimizer/band_response.cc
    optimizer/connected_blocks.cc
    optimizer/dual_uplink.cc
    optimizer/element_choices.cc
    optimizer/rate_designer.cc
    optimizer/rate_objective.cc
    optimizer/star_splits.cc
    optimizer/strongest_pattern.cc
    schemes/coincidence.cc
    schemes/constellation.cc
    schemes/custom.cc
    schemes/dpolsk.cc
    schemes/focusing.cc
    schemes/kmeans/candidates.cc
    schemes/kmeans/kmeans.cc
    schemes/kmeans/selection.cc
    schemes/labels.cc
    schemes/own_detector.cc
    schemes/probes.cc
    schemes/qam/phases.cc
    schemes/qam/qam.cc
    schemes/qam/region.cc
    schemes/qam/shape.cc
    schemes/qam/states.cc
    schemes/qrm/axis_search.cc
    schemes/qrm/indexing.cc
    schemes/qrm/plan.cc
    schemes/qrm/qrm.cc
    schemes/qrm/subsets.cc
    schemes/sm.cc
    schemes/ssk.cc
    schemes/stcm.cc
    schemes/transceiver.cc
    simd/alamouti.cc
    simd/alamouti_search.cc
    simd/axis_tracker.cc
    simd/bits.cc
    simd/clusters.cc
    simd/combining.cc
    simd/correlation.cc
    simd/errors.cc
    simd/hops.cc
    simd/line.cc
    simd/nearest.cc
    simd/polarization.cc
    simd/products.cc
    simd/random.cc
    simd/reach.cc
    simd/short_frames.cc
    simd/targets.cc
    trial/spectrum.cc
    trial/trial.cc)
target_include_directories(ris-core PUBLIC . ../include)
target_link_libraries(ris-core PUBLIC hwy::hwy Boost::headers)
# If the compiler were free to fuse multiply-adds, it could round two inlined copies of one formula
# differently, and results would then depend on buffer sizes.
target_compile_options(ris-core PUBLIC -ffp-contract=off -fno-math-errno
    -fno-semantic-interposition $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

add_library(gnuradio-ris SHARED
    blocks/channel_emulator.cc
    blocks/detector.cc
    blocks/failures.cc
    blocks/modulator.cc
    blocks/packet_receiver.cc
    blocks/packet_transmitter.cc
    blocks/reflector.cc
    blocks/stream_block.cc
    blocks/tags.cc
    blocks/trial_blocks.cc
    link/coding.cc
    link/crowding.cc
    link/demodulator.cc
    link/echo_canceller.cc
    link/external_patterns.cc
    link/format.cc
    link/link_receiver.cc
    link/link_transmitter.cc
    link/messages.cc
    link/schedule.cc
    link/sounding.cc
    sync/burst.cc
    sync/carrier_search.cc
    sync/conditioner.cc
    sync/down_converter.cc
    sync/echoes.cc
    sync/external_carrier.cc
    sync/fft.cc
    sync/inspection.cc
    sync/matched_filter.cc
    sync/modulation_search.cc
    sync/preamble.cc
    sync/preamble_search.cc
    sync/sample_block.cc
    sync/tone_follower.cc
    sync/tones.cc
    sync/tracking.cc
    sync/wander_tracker.cc)
# Most files' headers take longer to compile than the files do, so each folder is compiled as one.
# Two stay apart: Highway must include each kernel's file again, and schemes reuse class names.
foreach(library ris-core gnuradio-ris)
    set_target_properties(${library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${library} SOURCES)
    list(FILTER sources EXCLUDE REGEX "^(simd|schemes)/[^/]*$")
    foreach(source ${sources})
        get_filename_component(folder ${source} DIRECTORY)
        string(MAKE_C_IDENTIFIER ${folder} group)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
endforeach()
target_include_directories(gnuradio-ris PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-ris
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE $<BUILD_INTERFACE:ris-core> gnuradio::gnuradio-digital gnuradio::gnuradio-fec
            gnuradio::gnuradio-fft fftw3f::fftw3f Boost::thread)
if(SKBUILD)
    install(TARGETS gnuradio-ris DESTINATION gnuradio/ris)
else()
    set_target_properties(gnuradio-ris PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
    install(TARGETS gnuradio-ris EXPORT gnuradio-risTargets)
endif()
