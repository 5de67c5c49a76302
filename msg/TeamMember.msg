# A tracker or fusion node, as it announces itself to the others once a second and at each change.
# From these, nodes find their doubles, compare their configurations and agree on the team's guests.

string node      # its full name
uint64 instance  # random, and new at each start
string kind      # "tracker" or "fusion"
string sensor    # the one that it serves; empty for the centre and for a sequential tracker
string mode

bool is_running  # false while it looks for its sensors or waits to join, and then it sends nothing
bool is_leaving  # true in its last message

string[] sensor_names   # the team's founders: the sensors that it was configured with, in order
string[] tracks_topics  # where it publishes tracks, as full names
string[] on_robots      # those of its own sensors that ride on a robot

string refusal          # why no robot can join at this node; empty if one can
string team_parameters  # JSON: what a guest must take from the team; empty if the team is not open

# The guests come after the founders wherever sensors are counted, as in Lmb. Of two lists the longer
# prevails, then that with the later revision, then the later by the alphabet. None is ever removed.
string[] guests
string[] guest_parameters  # JSON for each: its view
uint32 revision
