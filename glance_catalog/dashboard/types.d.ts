// The types that the scripts in static/ are checked against.

// Django's translation functions, and Horizon's AngularJS.
declare function gettext(text: string): string;
declare function ngettext(one: string, many: string, count: number): string;
declare function interpolate(text: string, values: object, named: true): string;
declare var angular: any;
declare var horizon: {languageCode?: string} | undefined;

type Child = Node | string | false | null | undefined;

/** From _config() in views.py. */
interface Config {
  api: string;
  login: string;
  detail: string | null;
  project: string;
  scope: string;
  is_admin: boolean;
  can_create: boolean;
  can_launch: boolean;
  max_properties: number;
}

interface RowImage {
  id: string;
  name: string | null;
  owner: string | null;
  visibility: string;
  status: string;
  created_at: string;
  size: number | null;
  stores?: string | null;
  container_format: string | null;
  os_distro?: string | null;
  os_version?: string | null;
  architecture?: string | null;
}

// These three are the classes of pages.py.
interface Row {
  image: RowImage;
  name: string[];
  match: string[];
  builds: number;
  builds_key: string | null;
}

interface FacetValues {
  name: string;
  values: {value: string; count: number | null}[];
  has_more: boolean;
  single: boolean;
}

interface Page {
  rows: Row[];
  total_rows: number;
  total_images: number;
  facets: FacetValues[];
  can_fold: boolean;
  corrected: string | null;
  completions: string[];
  fallback: "absent" | "down" | "refused" | null;
  ignored: string[];
  projects: Record<string, string>;
  size: number;
}

/** From Image in proxy.py. */
interface ImageSummary {
  image: RowImage & {tags: string[]} & Record<string, any>;
  titles: Record<string, string>;
  can_download: boolean;
  can_copy: boolean;
  can_watch: boolean;
}

/** From options() in imports.py. */
interface ImportOptions {
  download: boolean;
  copy: boolean;
  checksum?: boolean;
  decompress?: boolean;
  decompress_by_default?: boolean;
  cancel?: boolean;
  stores: {id: string; description: string; default: boolean}[];
}

/** A download, or without a `url` a copy. */
interface ImportRequest {
  name?: string;
  url?: string;
  disk_format?: string;
  checksum?: string;
  decompress?: boolean;
  stores: string[];
}

/** Created in imports.py. For an image that existed, the answer has only the id. */
interface Started {
  id: string;
  name?: string | null;
  earlier?: boolean;
}

/** An import that the page follows. It knows the request if it sent it. */
interface Tracked {
  id: string;
  name: string;
  request?: ImportRequest;
}

interface Transfer {
  state: string;
  bytes: number;
  total: number | null;
  reason?: string | null;
}

/** Glance's answer to GET /v2/images/{id}/import. */
interface Progress {
  state: "running" | "succeeded" | "failed";
  method: string;
  reason: string | null;
  source?: Transfer | null;
  stores: (Transfer & {id: string})[];
}
