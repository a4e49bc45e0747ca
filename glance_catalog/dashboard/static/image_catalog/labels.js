/** The words for facets and their values. */

import {config} from "./config.js";
import {PROPERTY} from "./state.js";

const FACETS = new Map(Object.entries({
  origin: gettext("Origin"),
  project: gettext("Project"),
  distribution: gettext("Distribution"),
  version: gettext("Version"),
  architecture: gettext("Architecture"),
  format: gettext("Format"),
  status: gettext("Status"),
  tag: gettext("Tags"),
  store: gettext("Store"),
  size: gettext("Size"),
  age: gettext("Age"),
}));

// Maps, because a tenant's value may be "constructor".
const VALUES = new Map(Object.entries({
  origin: {
    mine: gettext("Mine"),
    public: gettext("Public"),
    shared: config.is_admin ? gettext("Other projects") : gettext("Shared with me"),
    community: gettext("Community"),
  },
  visibility: {
    public: gettext("Public"),
    community: gettext("Community"),
    shared: gettext("Shared"),
    private: gettext("Private"),
  },
  status: {
    active: gettext("Active"),
    deactivated: gettext("Deactivated"),
    importing: gettext("Importing"),
    killed: gettext("Killed"),
    pending_delete: gettext("Pending Delete"),
    queued: gettext("Queued"),
    saving: gettext("Saving"),
    uploading: gettext("Uploading"),
  },
  size: {
    tiny: gettext("Under 256 MB"),
    small: gettext("256 MB to 1 GB"),
    medium: gettext("1 GB to 5 GB"),
    large: gettext("5 GB to 20 GB"),
    huge: gettext("20 GB or more"),
  },
  age: {
    week: gettext("Under a week"),
    month: gettext("1 week to 1 month"),
    half_year: gettext("1 to 6 months"),
    year: gettext("6 to 12 months"),
    older: gettext("Over a year"),
  },
  // Those of Glance's values for os_distro that are often seen.
  distribution: {
    almalinux: "AlmaLinux", alpine: "Alpine", arch: "Arch Linux", centos: "CentOS", cirros: "CirrOS",
    debian: "Debian", fedora: "Fedora", flatcar: "Flatcar", freebsd: "FreeBSD", gentoo: "Gentoo", netbsd: "NetBSD",
    openbsd: "OpenBSD", opensuse: "openSUSE", rhel: "RHEL", rocky: "Rocky Linux", sles: "SLES", ubuntu: "Ubuntu",
    windows: "Windows",
  },
}).map(([name, labels]) => [name, new Map(Object.entries(labels))]));

/** @type {Map<string, string>} */
const projects = new Map();

/** @param {Record<string, string>} names The names of projects by their ids. */
export function learnProjects(names) {
  Object.entries(names).forEach(([id, name]) => projects.set(id, name));
}

/** @param {string} name */
export function facet(name) {
  return FACETS.get(name) ?? name.slice(PROPERTY.length);
}

/**
 * @param {string} name A facet, or "visibility".
 * @param {string} raw
 */
export function value(name, raw) {
  const label = (name === "project" ? projects : VALUES.get(name))?.get(raw);
  return label ?? (raw.trim() ? raw : gettext("(empty)"));
}

/** @param {RowImage} image */
export function origin(image) {
  if (image.owner === config.project) {
    return "mine";
  }
  return ["public", "community"].includes(image.visibility) ? image.visibility : "shared";
}

/** @param {RowImage} image */
export function imageName(image) {
  return image.name?.trim() ? image.name : image.id;
}
