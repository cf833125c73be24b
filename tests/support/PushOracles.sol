// SPDX-License-Identifier: UNLICENSED
pragma solidity ^0.8.20;

// Stand-ins for RedStone and Chronicle, written from their interfaces. They check no signatures.

contract RedStoneAdapter {
    struct Details { uint256 dataTime; uint256 blockTime; uint256 value; }

    event ValueUpdate(uint256 value, bytes32 dataFeedId, uint256 updatedAt);
    event UpdateSkipDueToInvalidValue(bytes32 dataFeedId);
    event Upgraded(address indexed implementation);

    mapping(bytes32 => Details) public getLastUpdateDetailsUnsafe;
    uint256 private ticks;

    function countIn(uint256 ticksASecond) external { ticks = ticksASecond; }
    function upgrade(address code) external { emit Upgraded(code); }
    function unit() public view returns (uint256) { return ticks == 0 ? 1 : ticks; }

    function update(bytes32 id, uint256 value) external {
        if (value == 0) {
            emit UpdateSkipDueToInvalidValue(id);
            return;
        }
        uint256 time = block.timestamp * unit();
        getLastUpdateDetailsUnsafe[id] = Details((block.timestamp - 10) * 1000, time, value);
        emit ValueUpdate(value, id, time);
    }
}

contract RedStoneFeed {
    RedStoneAdapter public getPriceFeedAdapter;
    bytes32 public getDataFeedId;

    function point(RedStoneAdapter to, bytes32 id) external { (getPriceFeedAdapter, getDataFeedId) = (to, id); }
    function decimals() external pure returns (uint8) { return 8; }

    function latestRoundData() external view returns (uint80, uint256, uint256, uint256, uint80) {
        (, uint256 time, uint256 value) = getPriceFeedAdapter.getLastUpdateDetailsUnsafe(getDataFeedId);
        require(value > 0 && block.timestamp < time / getPriceFeedAdapter.unit() + 30 hours);
        return (1, value, time, time, 1);
    }
}

/// Its toll admits one caller at a time.
contract Scribe {
    struct Poke { uint128 value; uint32 time; }

    event Poked(address indexed caller, uint128 value, uint32 signedAt);
    event BarUpdated(address indexed caller, uint8 oldBar, uint8 newBar);

    bytes32 public constant wat = "ETH/USD";
    uint8 public bar;
    address private admitted;
    Poke internal poked;

    function kiss(address caller) external { admitted = caller; }
    function setBar(uint8 quorum) external { emit BarUpdated(msg.sender, bar, quorum); bar = quorum; }

    function tolled() external view returns (address[] memory callers) {
        callers = new address[](1);
        callers[0] = admitted;
    }

    function poke(uint128 value) external {
        poked = Poke(value, uint32(block.timestamp));
        emit Poked(msg.sender, value, uint32(block.timestamp - 20));
    }

    function tryReadWithAge() external view returns (bool, uint256, uint256) {
        require(msg.sender == admitted);
        Poke memory served = live();
        return (served.value != 0, served.value, served.time);
    }

    function live() internal view virtual returns (Poke memory) { return poked; }
}

contract OptimisticScribe is Scribe {
    struct Proof { bytes32 signature; address commitment; bytes signers; }

    event OpPoked(address indexed caller, address indexed feed, Proof proof, Poke poke);
    event OpPokeChallengedSuccessfully(address indexed caller, Proof proof, bytes reason);

    uint16 public constant opChallengePeriod = 600;
    Poke private waiting;

    function opPoke(uint128 value) external {
        waiting = Poke(value, uint32(block.timestamp));
        emit OpPoked(msg.sender, msg.sender, Proof(0, msg.sender, "ab"), waiting);
    }

    function opChallenge() external {
        delete waiting;
        emit OpPokeChallengedSuccessfully(msg.sender, Proof(0, msg.sender, "ab"), "");
    }

    function live() internal view override returns (Poke memory) {
        bool isLive = waiting.time > poked.time && waiting.time + opChallengePeriod <= block.timestamp;
        return isLive ? waiting : poked;
    }
}

interface OevExtension {
    function payOevBid(uint256, uint256, uint32, bytes calldata, bytes calldata) external;
    function updateDappOevDataFeed(uint256, bytes[] calldata) external;
}

/// API3 lets only a contract that has won an app's auction update that app's price.
contract OevBidder {
    function win(OevExtension to, uint256 app, uint32 cutoff, bytes calldata award, bytes[] calldata prices) external {
        to.payOevBid(app, 0, cutoff, award, "");
        to.updateDappOevDataFeed(app, prices);
    }

    function onOevBidPayment(uint256, bytes calldata) external pure returns (bytes32) {
        return keccak256("Api3ServerV1OevExtensionOevBidPayer.onOevBidPayment");
    }
}
