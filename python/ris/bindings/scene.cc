// Reads a `ris.scenes.Scene`, and binds its channel. Every error names the key that is at fault.
#include "bindings.h"

#include "channel/geometry.h"
#include "channel/scene_channel.h"

#include <variant>

namespace gr::ris {
namespace {

/// Reads the fields of one of the Python dataclasses that make up a scene.
class scene_part
{
public:
    /// `key` is the part's own key, such as "users[0]". `kind` is the name of its class.
    scene_part(const py::object& object, const std::string& key, const char* kind)
        : name{key.empty() ? "" : key + ".", key + ".position"}, d_object(object)
    {
        if (!py::isinstance(object, py::module_::import("gnuradio.ris.scenes").attr(kind)))
            refuse('`', key, "` must be a ris.scenes.", kind, ", but is ", text_of(object));
    }

    py::object operator[](const char* key) const { return d_object.attr(key); }

    /// Converts the field `key` to `Value`. If that fails, it throws an error that says the field
    /// must be `what`, for example "a number".
    template <class Value>
    Value get(const char* key, const char* what) const
    {
        const py::object value = (*this)[key];
        try {
            if (!py::isinstance<py::bool_>(value))
                return value.cast<Value>();
        } catch (const std::exception&) {
        }
        refuse('`', name(key), "` must be ", what, ", but is ", text_of(value));
    }

    double number(const char* key) const { return get<double>(key, "a number"); }
    std::optional<double> maybe(const char* key) const
    {
        return get<std::optional<double>>(key, "a number");
    }
    int64_t count(const char* key) const { return get<whole>(key, "a whole number"); }

    const part_name name;

private:
    static std::string text_of(const py::object& value) { return "{!r:.40}"_s.format(value); }

    py::object d_object;
};

constexpr const char* xyz = "three numbers of metres (x, y, z)";

/// Returns the antenna positions of a transmitter or a user. If several antennas are given only one
/// position, they form a line along y, centred on that position and half a wavelength apart.
std::vector<position> antenna_positions(const scene_part& part, double wavelength)
{
    const size_t count =
        checked_count(part.name("antennas").c_str(), part.count("antennas"), 1, limits::antennas);
    const auto given = part.get<std::variant<position, std::vector<position>>>(
        "position", "three numbers of metres (x, y, z), or a list of those");
    if (const auto* listed = std::get_if<1>(&given)) {
        if (listed->empty() || listed->size() > limits::antennas)
            refuse('`', part.name.position, "` must list 1 to ", limits::antennas,
                   " antennas, but lists ", listed->size());
        if (count > 1 && count != listed->size())
            refuse('`', part.name("antennas"), "` is ", count, ", but `", part.name.position,
                   "` lists ", listed->size());
        return *listed;
    }
    std::vector<position> line(count, std::get<0>(given));
    for (size_t k = 0; k < count; k++)
        line[k][1] += (k - (count - 1) / 2.) * wavelength / 2;
    return line;
}

scene_site site_of(const scene_part& part, double wavelength)
{
    return {part.name,
            {antenna_positions(part, wavelength), part.number("gain_dbi"),
             part.get<std::optional<position>>("aim", xyz), part.number("roll_deg")}};
}

scene_site user_of(const scene_part& part, double wavelength)
{
    scene_site site = site_of(part, wavelength);
    site.count = part.count("count");
    site.radius = part.number("radius");
    site.box = part.get<position>("box", "three lengths in metres");
    checked_number(part.name("weight").c_str(), part.number("weight"), 0, 1e9);
    return site;
}

scene_surface placed_surface_of(const scene_part& part)
{
    const double exponent = checked_number(part.name("element_exponent").c_str(),
                                           part.number("element_exponent"), 0, 100);
    return {part.name, part.get<surface>("surface", "a ris.surface"),
            part.get<position>("position", xyz),
            part.get<position>("orientation_deg", "three angles in degrees (yaw, tilt, roll)"),
            exponent};
}

scene_path path_of(const scene_part& paths, const char* key)
{
    const scene_part part(paths[key], paths.name(key), "PathModel");
    const auto loss_db = part.maybe("loss_db"), exponent = part.maybe("exponent");
    if (loss_db.has_value() != exponent.has_value())
        refuse("give both `", part.name("loss_db"), "` and `", part.name("exponent"),
               "`, or neither");
    return {part.name, part.number("k"), part.number("gain_db"),
            loss_db ? std::optional(loss_law{*loss_db, *exponent}) : std::nullopt};
}

std::vector<scene_part> parts_of(const scene_part& top, const char* key, const char* kind)
{
    std::vector<scene_part> parts;
    for (const auto& each : top.get<std::vector<py::object>>(key, "a list"))
        parts.emplace_back(each, key + ("[" + std::to_string(parts.size()) + "]"), kind);
    return parts;
}

void check_level(const scene_part& part, const char* key)
{
    checked_number(part.name(key).c_str(), part.maybe(key).value_or(0), -300, 300);
}

scene scene_of(const py::object& object)
{
    const scene_part top(object, "", "Scene"), paths(top["paths"], "paths", "Paths"),
        transmitter(top["transmitter"], "transmitter", "Transmitter");
    scene made{};
    for (const scene_part& part : parts_of(top, "surfaces", "PlacedSurface"))
        made.surfaces.push_back(placed_surface_of(part));
    // A scene without surfaces has no wavelength. `check_scene` refuses such a scene later.
    const double wavelength =
        made.surfaces.empty() ? 0 : placed_surface(made.surfaces[0]).wavelength();
    made.transmitter = site_of(transmitter, wavelength);
    for (const scene_part& part : parts_of(top, "users", "User"))
        made.users.push_back(user_of(part, wavelength));
    check_level(top, "noise_dbm");
    check_level(transmitter, "power_dbm");

    if ((made.has_direct = !paths["direct"].is_none()))
        made.direct = path_of(paths, "direct");
    made.incident = path_of(paths, "incident");
    made.reflected = path_of(paths, "reflected");
    if (!paths["between"].is_none())
        made.between = path_of(paths, "between");
    made.levels = {transmitter.maybe("power_dbm"), top.maybe("noise_dbm")};
    made.scatterers = paths.count("scatterers");
    made.angular_spread_deg = paths.maybe("angular_spread_deg");
    made.doppler_per_frame = paths.maybe("doppler_per_frame");
    made.multipath = {paths.number("delay_spread"),
                      paths.get<std::string>("delay_profile", "text")};
    return made;
}

array<cdouble> gains_of_patterns(const scene_channel& channel,
                                 const std::vector<array<cfloat>>& given,
                                 const std::vector<position>& places, double offset_hz)
{
    std::vector<std::vector<cfloat>> patterns;
    for (const auto& pattern : given)
        patterns.push_back(values_of(pattern));
    const auto gains =
        unlocked([&] { return channel.gains_of_patterns(patterns, places, offset_hz); });
    return new_array({places.size(), patterns.size(), channel.shape().transmitters}, gains.data());
}

} // namespace

void bind_scene(py::module_& module)
{
    py::class_<scene_channel, geometric_channel, scene_channel::sptr>(
        module, "scene_channel", "The channel of a scene, which `Scene.channel` makes.")
        .def(py::init([](const py::object& scene, whole frame_length, whole seed) {
                 return scene_channel::make(scene_of(scene), frame_length, seed);
             }),
             "scene"_a, py::kw_only(), "frame_length"_a, "seed"_a)
        .def(
            "receiver_positions",
            [](const scene_channel& self, whole frame) {
                const auto places =
                    self.receiver_positions(checked_count("frame", frame, 0, limits::counter));
                return new_array({places.size(), size_t(3)}, places[0].data());
            },
            "frame"_a = 0,
            "Returns where the receive antennas are in one frame, of shape (antennas, 3).")
        .def("_gains_of_patterns", &gains_of_patterns);

    module.def("check_scene", [](const py::object& scene) { check_scene(scene_of(scene)); });
    module.def("check_scene_size", [](const py::object& scene) { shape_of(scene_of(scene)); });
    module.def("surface_axes", [](const py::object& placed) {
        const radiator middle =
            placed_surface(placed_surface_of({placed, "surface", "PlacedSurface"})).middle();
        const vector3 axes[] = {middle.front, middle.polarizations[1], middle.polarizations[0]};
        return new_array({3, 3}, &axes[0].x);
    });
}

} // namespace gr::ris
