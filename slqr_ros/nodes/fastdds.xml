<?xml version="1.0" encoding="UTF-8"?>
<!-- Receive by UDP alone, even where the discovery range adds shared memory. See process.py. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="slqr_ros" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
