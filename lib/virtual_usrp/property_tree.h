#pragma once

#include "models.h"

#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>

#include <map>
#include <set>
#include <sstream>

namespace gr::ris::virtual_usrp {

/// A UHD property tree whose nodes can exist without being listed, which UHD's own tree does not
/// allow. An X310 needs that: it accepts the GPIO bank FP0, but lists only FP0A and FP0B.
///
/// No node is added once the device has been built, so the tree needs no lock.
class property_tree : public uhd::property_tree
{
    using any_property = std::shared_ptr<uhd::property_iface>;

public:
    /// Creates a property of the motherboard, and gives it its first value.
    template <class Value>
    uhd::property<Value>& add(const std::string& path, const Value& value)
    {
        return create<Value>(motherboard + path).set(value);
    }

    /// Creates a property of the motherboard whose value always comes from the function `read`.
    template <class Read>
    auto& publish(const std::string& path, Read read)
    {
        return create<decltype(read())>(motherboard + path).set_publisher(read);
    }

    /// Makes a property of the motherboard available under a second path too.
    void add_alias(const std::string& alias, const std::string& path)
    {
        _create(motherboard + alias, _access(motherboard + path));
    }

    /// Leaves a node of the motherboard out of the results of `list`.
    void hide(const std::string& path) { d_nodes->hidden.insert(key(motherboard + path)); }

    sptr subtree(const uhd::fs_path& path) const override
    {
        const auto branch = std::make_shared<property_tree>();
        branch->d_nodes = d_nodes;
        branch->d_root = key(path);
        return branch;
    }

    bool exists(const uhd::fs_path& path) const override
    {
        const auto prefix = key(path);
        const auto next = d_nodes->properties.lower_bound(prefix);
        return next != d_nodes->properties.end() && next->first.rfind(prefix, 0) == 0;
    }

    strings list(const uhd::fs_path& path) const override
    {
        if (!exists(path))
            throw uhd::lookup_error("Path not found in tree: " + path);
        const auto prefix = key(path);
        std::set<std::string> children;
        for (const auto& [name, property] : d_nodes->properties) {
            if (name == prefix || name.rfind(prefix, 0) != 0)
                continue;
            const auto child =
                name.substr(prefix.size(), name.find('/', prefix.size()) - prefix.size());
            if (!d_nodes->hidden.count(prefix + child + '/'))
                children.insert(child);
        }
        return {children.begin(), children.end()};
    }

    void remove(const uhd::fs_path& path) override { _pop(path); }

private:
    static constexpr const char* motherboard = "/mboards/0/";

    /// Returns the path from the tree's root, with exactly one slash after each name.
    std::string key(const std::string& path) const
    {
        std::string whole = d_root, name;
        for (std::istringstream names(path); std::getline(names, name, '/');)
            whole += name.empty() ? "" : name + '/';
        return whole;
    }

    void _create(const uhd::fs_path& path, const any_property& property) override
    {
        d_nodes->properties[key(path)] = property;
    }

    any_property& _access(const uhd::fs_path& path) const override
    {
        const auto found = d_nodes->properties.find(key(path));
        if (found == d_nodes->properties.end())
            throw uhd::lookup_error("Path not found in tree: " + path);
        return found->second;
    }

    any_property _pop(const uhd::fs_path&) override
    {
        throw uhd::not_implemented_error("the virtual USRP's properties cannot be removed");
    }

    struct nodes {
        std::map<std::string, any_property> properties;
        std::set<std::string> hidden;
    };
    std::shared_ptr<nodes> d_nodes = std::make_shared<nodes>();
    std::string d_root;
};

} // namespace gr::ris::virtual_usrp
